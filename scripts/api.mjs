// Rewrites the report of the public API, which a test compares with the built package.
import { writeFileSync } from 'node:fs'
import { formatApi, readApi } from './api-report.mjs'
import { fromRoot } from './tools.mjs'

writeFileSync(fromRoot('api-report.txt'), formatApi(readApi(fromRoot('.'))))
