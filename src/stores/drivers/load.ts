import { HeadgateError } from '../../base/errors.ts'
import { deployedDriver } from './deployed.ts'

/** Where to look: beside this package, beside the running script, and in the project that the process was started in. */
function requirers(): NodeJS.Require[] {
  // Asked for at run time, since bundlers rewrite an imported `createRequire` and chase what it loads.
  const { createRequire } = process.getBuiltinModule('node:module')
  const { resolve } = process.getBuiltinModule('node:path')
  // A CommonJS bundle has no `import.meta.url`, and one built by Nitro has a false one while it starts.
  const script = process.argv[1] && resolve(process.argv[1])
  const origins = [import.meta.url, script, resolve('package.json')].filter(Boolean)
  return origins.map((origin) => createRequire(origin))
}

function isFound(load: NodeJS.Require, name: string): boolean {
  try {
    return Boolean(load.resolve(name))
  } catch {
    return false
  }
}

/**
 * Loads the first of these packages that is installed. `neededBy` begins the error's sentence, and `install`
 * is what the error tells the user to install.
 */
export function loadDriver<T>(names: readonly string[], neededBy: string, install = names[0]): T {
  for (const load of requirers()) {
    const name = names.find((each) => isFound(load, each))
    if (name) return load(name)
  }
  for (const name of names) {
    const driver = deployedDriver(name)
    if (driver) return driver as T
  }
  const problem = `${neededBy} needs the package ${names.join(' or ')}, which is not installed.`
  throw new HeadgateError('DRIVER_MISSING', `${problem} Run: npm install ${install}`)
}
