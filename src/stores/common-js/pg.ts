/** A bundler takes pg in if it is installed, and inside a `try` it lets a missing one pass. */
export function bundledPg(): { readonly driver?: unknown; readonly error?: unknown } {
  try {
    return { driver: require('pg') }
  } catch (error) {
    return { error }
  }
}
