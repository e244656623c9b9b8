import { readFileSync } from 'node:fs'
import { totalsOf } from './worker.ts'

console.log(JSON.stringify(await totalsOf(JSON.parse(readFileSync('samples.json', 'utf8')))))
