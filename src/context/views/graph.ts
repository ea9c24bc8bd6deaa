export interface Vertex<Note> {
  readonly value: object
  readonly holders: Vertex<Note>[]
  /** What the walk has found out about it. */
  note: Note | undefined
}

/** Objects by their identity, each with those that hold it. `vertices` may grow while it is walked. */
export class Graph<Note> {
  readonly vertices: Vertex<Note>[] = []
  private readonly index = new Map<object, Vertex<Note>>()

  add(value: object, holder?: Vertex<Note>): void {
    let vertex = this.index.get(value)
    if (!vertex) {
      vertex = { value, holders: [], note: undefined }
      this.index.set(value, vertex)
      this.vertices.push(vertex)
    }
    if (holder) vertex.holders.push(holder)
  }

  /** Gives the note to each vertex that has none and holds one with a note, at any distance. */
  noteHolders(note: Note): void {
    const noted = this.vertices.filter((vertex) => vertex.note !== undefined)
    for (const { holders } of noted) {
      for (const holder of holders) {
        if (holder.note !== undefined) continue
        holder.note = note
        noted.push(holder)
      }
    }
  }
}
