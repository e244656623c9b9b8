// Describes the built package's public API: the exports of each subpath, then every declaration that they reach.
// Comments, private members and file names are left out, so that only a change that users can meet shows.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { SyntaxKind } from 'typescript/ast'
import { API, ModuleKind, SymbolFlags } from 'typescript/sync'

const COMPILER_OPTIONS = { module: ModuleKind.NodeNext, types: [], skipLibCheck: true, noEmit: true }
const STATEMENTS = new Set(
  ['Class', 'Enum', 'Function', 'Interface', 'Module', 'TypeAlias', 'Variable'].map(
    (kind) => SyntaxKind[`${kind}Declaration`],
  ),
)

const byName = (a, b) => (a.name === b.name ? (a.text < b.text ? -1 : 1) : a.name < b.name ? -1 : 1)

/** Each import name with its declaration file. A condition that has a file of its own counts as one more. */
function entryPoints(root) {
  const { name, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'))
  return Object.entries(exports).flatMap(([subpath, target]) =>
    Object.entries(typeof target === 'string' ? { default: target } : target)
      .filter(([condition, file]) => condition === 'default' || file !== target.default)
      .filter(([, file]) => typeof file === 'string' && file.endsWith('.js'))
      .map(([condition, file]) => ({
        name: name + subpath.slice(1) + (condition === 'default' ? '' : ` (${condition})`),
        file: join(root, file.replace(/\.js$/, '.d.ts')),
      })),
  )
}

function textOf(declaration) {
  const node = declaration.kind === SyntaxKind.VariableDeclaration ? declaration.parent.parent : declaration
  const text = node.getText().replaceAll('\r', '')
  // A feature's part of an interface stands inside `declare module`, one level deeper.
  const isNested = node.parent.kind === SyntaxKind.ModuleBlock
  return (isNested ? text.replace(/^ {4}/gm, '') : text)
    .replace(/^ *(?:\/\*\*[\s\S]*?\*\/|#private;|private .*)\n/gm, '')
    .replace(/import\(["']\.[^)]*\)\./g, '')
    .replace(/^(?:export )?(?:default )?(?:declare )?/, '')
}

function identifiersIn(node, found = []) {
  if (node.kind === SyntaxKind.Identifier) found.push(node)
  node.forEachChild((child) => void identifiersIn(child, found))
  return found
}

function isTypeOnly({ declarations }) {
  return declarations
    .map((handle) => handle.resolve())
    .some((node) => node.isTypeOnly || node.parent?.parent?.isTypeOnly)
}

function readProgram(program, entries, root) {
  const { checker } = program.getProject()
  const ownFolder = join(root, 'dist/').replaceAll('\\', '/').toLowerCase()
  const isOwn = ({ path }) => path.toLowerCase().startsWith(ownFolder)
  const original = (symbol) => (symbol.flags & SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol)
  /** By symbol. Those of other packages, and members and parameters, have no text. */
  const declarations = new Map()

  function follow(nodes) {
    const symbols = checker.getSymbolAtLocation(nodes.flatMap((node) => identifiersIn(node)))
    for (const symbol of symbols) if (symbol) reach(original(symbol))
  }

  function reach(symbol) {
    if (declarations.has(symbol.id)) return declarations.get(symbol.id)
    const declaration = { name: undefined, text: '' }
    declarations.set(symbol.id, declaration)
    const handles = symbol.declarations
    if (handles.length === 0 || !handles.every(isOwn)) return declaration
    if (handles[0].kind === SyntaxKind.SourceFile) {
      const members = exportsOf(symbol).map(({ name }) => name)
      declaration.text = `namespace { ${members.join(', ')} }`
    } else if (STATEMENTS.has(handles[0].kind)) {
      const nodes = handles.map((handle) => handle.resolve())
      Object.assign(declaration, { name: nodes[0].name?.text, text: nodes.map(textOf).join('\n') })
      follow(nodes)
    }
    return declaration
  }

  function exportsOf(module) {
    const exported = checker.getExportsOfModule(module).map((symbol) => {
      const target = original(symbol)
      const isValue = Boolean(target.flags & SymbolFlags.Value) && !isTypeOnly(symbol)
      return { name: symbol.name, isValue, declaration: reach(target) }
    })
    return exported.sort(byName)
  }

  const subpaths = entries.map(({ name, file }) => {
    const source = program.getSourceFile(file)
    if (!source) throw new Error(`${file} is missing. Run npm run build.`)
    const additions = source.statements.filter((each) => each.name?.kind === SyntaxKind.StringLiteral)
    if (additions.length > 0) follow(additions)
    return {
      name,
      exported: exportsOf(checker.getSymbolOfSourceFile(file)),
      additions: additions.map(textOf),
    }
  })
  return {
    subpaths: subpaths.sort(byName),
    declarations: [...declarations.values()].filter(({ name }) => name),
  }
}

/** Reads the package whose package.json is in `root`, and whose declarations are in its `dist`. */
export function readApi(root) {
  const entries = entryPoints(root)
  const api = new API({ cwd: root })
  try {
    const files = entries.map(({ file }) => file)
    return readProgram(api.createProgram(files, COMPILER_OPTIONS), entries, root)
  } finally {
    api.close()
  }
}

/** Several subpaths export a `headgate` of their own, so a value's signature stands with its subpath. */
export function formatApi({ subpaths, declarations }) {
  const rest = new Set(declarations.toSorted(byName))
  function formatExport({ name, isValue, declaration }) {
    const label = (declaration.name ?? name) === name ? name : `${declaration.name} as ${name}`
    if (!isValue) return `export type { ${label} }`
    rest.delete(declaration)
    return `export { ${label} }\n${declaration.text.replace(/^/gm, '    ')}`.trimEnd()
  }
  const sections = subpaths.map(({ name, exported, additions }) => {
    const valuesFirst = exported.toSorted((a, b) => b.isValue - a.isValue)
    return [`== ${name}\n`, ...valuesFirst.map(formatExport), ...additions].join('\n')
  })
  const head = 'The public API, written by `npm run api`. A line that goes or changes may break a user.'
  const reached = Array.from(rest, ({ text }) => text)
  return `${[head, ...sections, '== Declarations that the exports reach', ...reached].join('\n\n')}\n`
}
