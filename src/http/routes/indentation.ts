export interface Line {
  readonly text: string
  /** Spaces and tabs. */
  readonly indent: string
}

const TAB_WIDTHS = [2, 3, 4, 8]

/**
 * Reads lines whose indents may mix tabs and spaces. Where a tab cannot be taken for just a tab, each usual width is
 * tried. A wrong guess could take a route out of a `:before`, so the widths that make sense must all give one meaning.
 */
export function readWithTabs<Read>(
  texts: readonly string[],
  read: (lines: readonly Line[]) => Read,
  meaningOf: (read: Read) => string,
): Read {
  // Text copied from a web page is indented with no-break spaces.
  const lines = texts.map((text) => ({ text, indent: (/^\s*/.exec(text)?.[0] ?? '').replace(/[^\t]/g, ' ') }))
  try {
    return read(lines)
  } catch (mistake) {
    const readings = TAB_WIDTHS.flatMap((width) => {
      const widened = lines.map(({ text, indent }) => ({ text, indent: toSpaces(indent, width) }))
      try {
        return hasEmptyPath(widened) ? [] : [read(widened)]
      } catch {
        return []
      }
    })
    if (new Set(readings.map(meaningOf)).size === 1) return readings[0] as Read
    throw mistake
  }
}

function toSpaces(indent: string, width: number): string {
  let column = 0
  for (const character of indent) column += character === '\t' ? width - (column % width) : 1
  return ' '.repeat(column)
}

/** Nobody means a path with nothing below it. */
function hasEmptyPath(lines: readonly Line[]): boolean {
  const filled = lines.filter(({ text }) => /^\s*[^\s#]/.test(text))
  const isLeaf = ({ indent }: Line, index: number): boolean => (filled[index + 1]?.indent.length ?? 0) <= indent.length
  return filled.some((line, index) => /^\s*[./$]/.test(line.text) && isLeaf(line, index))
}
