// Another process: prints the depth of the value in each `place=path` that it is given.
import { Interactor } from '../../../src/index.js'
import { sqliteStore } from '../../../src/stores/sqlite/index.js'
import { boxes, depthOf, flowFor, get } from './places.js'

const depths = {}
for (const [place, path] of process.argv.slice(2).map((argument) => argument.split('='))) {
  const store = sqliteStore(path, { codecs: [boxes] })
  depths[place] = depthOf(await get(flowFor(Interactor.configure({ store }), place), place))
  await store.close()
}
console.log(JSON.stringify(depths))
