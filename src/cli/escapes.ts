/** Control characters but the line feed, the other line breaks, and the marks that reorder the text around them. */
const STEERING = /(?!\n)[\p{Cc}\p{Bidi_Control}\u2028\u2029]/gu

/**
 * Keeps stored text from steering a terminal. JSON stays valid and means the same: such a character can only be in one
 * of its strings, where this is its own escape.
 */
export function escaped(text: string): string {
  return text.replace(STEERING, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`)
}
