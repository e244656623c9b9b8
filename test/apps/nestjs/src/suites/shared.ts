import { createRequire } from 'node:module'
import { resolve } from 'node:path'

/** The files that every framework's app shares. They are JavaScript, outside src. */
export const shared = (name: string) => createRequire(resolve('package.json'))(`./${name}.mjs`)
