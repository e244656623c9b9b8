import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { projectRoot } from './cli.ts'

/** The project's files below a folder whose names match, with paths from the project's root. */
export function filesIn(folder: string, name: RegExp) {
  return readdirSync(join(projectRoot, folder), { recursive: true, encoding: 'utf8' })
    .filter((file) => name.test(file))
    .map((file) => readProjectFile(join(folder, file)))
}

export function readProjectFile(path: string) {
  return { path, text: readFileSync(join(projectRoot, path), 'utf8') }
}
