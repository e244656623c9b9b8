// The files that are derived from the folders of src/features, so that a new feature needs no line in them.
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { fromRoot } from './tools.mjs'

const HEAD = '// Written by `npm run build` from the folders here. Do not edit.\n'

/** The text of each list, by its path. Descriptions have a list of their own, which keeps them out of an app's bundle. */
export function featureLists() {
  const folders = readdirSync(fromRoot('src/features'), { withFileTypes: true })
    .flatMap((entry) => (entry.isDirectory() ? entry.name : []))
    .filter((folder) => existsSync(fromRoot(`src/features/${folder}/index.ts`)))
    .sort()
  const camelCase = (folder) => folder.replace(/-(.)/g, (_, letter) => letter.toUpperCase())
  const list = (line) => HEAD + folders.map((folder) => `${line(folder)}\n`).join('')
  return {
    'src/features/all.ts': list((folder) => `export * from './${folder}/index.ts'`),
    'src/features/all-descriptions.ts': list(
      (folder) => `export { description as ${camelCase(folder)} } from './${folder}/describe.ts'`,
    ),
  }
}

/** Leaves a file that is up to date alone, so that no watcher wakes. */
export function writeDerived(path, text) {
  if (!existsSync(fromRoot(path)) || readFileSync(fromRoot(path), 'utf8') !== text)
    writeFileSync(fromRoot(path), text)
}
