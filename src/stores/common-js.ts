// This file is always built as CommonJS. An ES module cannot load an optional package at once in a way that bundlers follow.

/** `undefined` inside a bundle that is an ES module. */
export function fileName(): string | undefined {
  return typeof __filename === 'string' ? __filename : undefined
}

/** A bundler takes pg in if it is installed, and inside a `try` it lets a missing one pass. */
export function bundledPg(): { readonly driver?: unknown; readonly error?: unknown } {
  try {
    return { driver: require('pg') }
  } catch (error) {
    return { error }
  }
}
