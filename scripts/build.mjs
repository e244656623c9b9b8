import { chmodSync, existsSync, rmSync } from 'node:fs'
import { fromRoot, runTool } from './tools.mjs'

rmSync(fromRoot('dist'), { recursive: true, force: true })
if (!runTool('tsc')) process.exit(1)
if (existsSync(fromRoot('dist/cli/main.js'))) chmodSync(fromRoot('dist/cli/main.js'), 0o755)
