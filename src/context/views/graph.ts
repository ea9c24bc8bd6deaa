import { IdentityMap } from './identity-map.js'

/** An object that a step wrote, or one inside it. */
export interface Vertex {
  readonly value: object
  /** What takes its place, if anything does. */
  plain: object | undefined
  readonly holders: Vertex[]
  /** It holds something that has been replaced. */
  isStale: boolean
}

/** Objects by their identity, each with those that hold it. */
export class Graph {
  readonly vertices: Vertex[] = []
  private readonly index = new IdentityMap<Vertex>()

  find(value: object): Vertex | undefined {
    return this.index.get(value)
  }

  link(holder: Vertex, value: object): void {
    if (this.find(value)?.holders.push(holder)) return
    const vertex = { value, plain: undefined, holders: [holder], isStale: false }
    this.index.set(value, vertex)
    this.vertices.push(vertex)
  }
}
