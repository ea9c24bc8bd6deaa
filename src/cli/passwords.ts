/**
 * Masks the passwords in an error's message, where a driver, the argument parser or a step may have put a connection string.
 * It is not for names such as uids: it takes all between a colon and an `@` in a URL for a password.
 */
export function withoutPasswords(message: string): string {
  return message
    .replace(/(:\/\/[^\s:/"]*:)[^\s"]*@/g, '$1***@')
    .replace(/(password ?= ?)('[^']*'|"[^"]*"|[^\s&"\\]+)/gi, '$1***')
}
