/** Thrown while a request is read, when the client is at fault. No action runs, and `detail` goes into the reply. */
export class BadRequest {
  constructor(
    readonly status: 400 | 413 | 415,
    readonly detail: string,
    readonly headers?: Readonly<Record<string, string>>,
  ) {}
}

/** A client's own text, short enough for a message. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text)
}
