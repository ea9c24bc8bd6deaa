// Compares the guard with plain JavaScript. With the argument `plugins`, the application has switched on all of immer's.
import * as immer from 'immer'
import * as library from 'ni-flow'
import { compareSteps } from './random-steps.js'

const hasPlugins = process.argv[2] === 'plugins'
const plugins = Object.keys(immer).filter((name) => hasPlugins && name.startsWith('enable'))
for (const name of plugins) Reflect.get(immer, name)()
if (hasPlugins) immer.setUseStrictShallowCopy(true)

const compared = compareSteps(library, 10_000, 1000)
console.log(JSON.stringify({ compared, plugins, hasUnion: 'union' in Set.prototype }))
