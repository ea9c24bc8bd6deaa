import Ajv07 from 'ajv'
import Ajv2020 from 'ajv/dist/2020.js'
import addFormats from 'ajv-formats'

export const TARGETS = ['draft-2020-12', 'draft-07', 'openapi-3.0']

export const jsonOf = (schema, target = 'draft-2020-12', side = 'input') =>
  schema['~standard'].jsonSchema[side]({ target })

export const check = (schema, value) => schema['~standard'].validate(value)

/** ajv's test of a value. It throws at a schema that is malformed, has an unknown keyword or has a broken reference. */
export function compileJson(json, target = 'draft-2020-12') {
  const Ajv = target === 'draft-2020-12' ? Ajv2020 : Ajv07
  return addFormats(new Ajv({ strictTypes: false, strictTuples: false })).compile(json)
}
