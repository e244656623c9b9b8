import { wrongSetup } from '../common/wrong-setup.ts'

const CONFIG_FILES = ['ts', 'js', 'mts', 'mjs'].map((type) => `react-router.config.${type}`)

/** The flag itself, or a way by which another file could set it. */
const MAY_SET_FLAG =
  /v8_middleware(?!\W{0,3}false)|presets|\.\.\.|from\s*['"](?!@react-router\/|node:)|import\(/

function readIfPresent(path: string): string | undefined {
  try {
    return globalThis.process?.getBuiltinModule?.('node:fs')?.readFileSync(path, 'utf8')
  } catch {
    return undefined
  }
}

/**
 * Without its flag React Router 7 ignores middleware in silence, and shows a module nothing of its settings. So this
 * reads the project's own files where they are at hand, as they are in development.
 */
export function requireMiddlewareFlag(): void {
  const config = CONFIG_FILES.map(readIfPresent).find((text) => text !== undefined)
  if (config === undefined || MAY_SET_FLAG.test(config.replace(/^\s*\/\/.*/gm, ''))) return
  if (!/"version":\s*"7\./.test(readIfPresent('node_modules/react-router/package.json') ?? '')) return
  throw wrongSetup(
    'React Router 7 runs no middleware until a flag is set, so no request would be checked.',
    'Add future: { v8_middleware: true } to react-router.config.ts.',
  )
}
