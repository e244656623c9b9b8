// Loaded before the command, to report the most memory that its process ever had.
import { writeSync } from 'node:fs'

process.on('exit', () => writeSync(2, `\n${process.resourceUsage().maxRSS}\n`))
