/** Where an error goes when no caller can receive it. */
export type ErrorReporter = (error: unknown) => void

/** Hands `onError` an error that no caller will receive. It never throws. */
export function report(onError: ErrorReporter | undefined, error: unknown): void {
  new Promise((resolve) => resolve((onError ?? console.error)(error))).catch((failure) => console.error(error, failure))
}
