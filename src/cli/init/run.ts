import { mkdirSync, writeFileSync } from 'node:fs'
import { dirname } from 'node:path'
import { HeadgateError } from '../../base/errors.ts'
import type { Framework } from '../init.ts'
import { planFor } from './plan.ts'
import { indented, type PlannedFile, readIfThere } from './planned-file.ts'
import { readProject } from './project.ts'

function write({ path, text }: PlannedFile): void {
  try {
    mkdirSync(dirname(path), { recursive: true })
    writeFileSync(path, text, { flag: 'wx' })
  } catch (cause) {
    const problem = `${path} could not be written: ${(cause as Error).message}`
    throw new HeadgateError('CANNOT_WRITE', `${problem}. Put that right, and run init again.`, { cause })
  }
}

/** A hook-up needs an adapter, and a file that only makes the gate does not. */
function doesItsJob(path: string, planned: string): boolean {
  return (planned.includes("'headgate/") ? /['"]headgate\// : /['"]headgate['"/]/).test(readIfThere(path))
}

export async function runInit(chosen: Framework | undefined): Promise<void> {
  const project = await readProject(chosen)
  const { policy, hookUp, step } = planFor(project)
  console.log(project.framework === 'none' ? 'No framework found.' : `Setting up for ${project.framework}.`)
  for (const file of [policy, ...hookUp]) {
    if (!file.existing) write(file)
    console.log(file.existing ? `  kept   ${file.existing}` : `  wrote  ${file.path}`)
  }
  for (const { existing, text, merge = text } of hookUp) {
    if (existing && !doesItsJob(existing, text))
      console.log(`\nMerge this into ${existing}:\n\n${indented(merge)}`)
  }
  if (project.framework !== 'none' && !Object.hasOwn(project.dependencies, 'headgate')) {
    console.log('\nInstall the package: npm install headgate')
  }
  console.log(`\nNext: ${step}`)
  console.log(
    `\nTo see what the policy does with a request:\n\n  npx headgate explain POST /login --policy ${policy.path}`,
  )
}
