// A slot's notes may also say where its value came from. Unlike the note of a parse, such a mark outlasts every parse.
// Only a write ends it.
import type { Noted, Parse, Parses, Slot } from './slots.js'

/** Stands in the place of a schema. The mark's `input` is the name of the param. */
const PARAM = {}

/** The value was stored by a release that kept no notes, so any schema may have parsed it. */
export const UNRECORDED: Parse = { schema: {}, input: undefined }

/** For a param that has the name of one of the root's outputs. */
export function paramMark(key: string): Parse {
  return { schema: PARAM, input: key }
}

export function isParamMark({ schema }: Parse): boolean {
  return schema === PARAM
}

export function isMark(note: Parse): boolean {
  return note === UNRECORDED || isParamMark(note)
}

/** The notes for what takes the place of a slot's value without being a step's write. A default is a new value. */
export function withMarksOf(slot: Noted | undefined, notes: Parses): Parses {
  if (!slot?.parses || slot.value === undefined) return notes
  const marks = slot.parses.filter((note) => isMark(note) && !notes?.includes(note))
  return marks.length > 0 ? [...marks, ...(notes ?? [])] : notes
}

/** Whether the run has made the value. A param that a class has parsed has a version too, and is still the caller's. */
export function isWritten(slot: Slot | undefined): slot is Slot {
  return (
    slot !== undefined && slot.version > 0 && !slot.parses?.some((note) => isParamMark(note) && note.input === slot.key)
  )
}

export function isUnrecorded(slot: Slot | undefined): boolean {
  return slot?.parses?.includes(UNRECORDED) === true
}
