// test/package/immer.test.ts runs the context's tests again, as for an application that has switched on all of immer.
import { enableArrayMethods, enableMapSet, enablePatches, setUseStrictShallowCopy } from 'immer'

if (process.env.NI_FLOW_PLUGINS === 'all') {
  enableArrayMethods()
  enableMapSet()
  enablePatches()
  setUseStrictShallowCopy(true)
}
