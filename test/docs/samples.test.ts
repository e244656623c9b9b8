import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { describe, expect, it, vi } from 'vitest'
import { createEngine } from '../../src/gate/engine.ts'
import { readPolicyFile } from '../../src/policy/file/load.ts'
import { projectRoot, runProgram, scratchFolder } from '../support/cli.ts'
import { filesIn, readProjectFile } from '../support/sources.ts'
import { asCompiled } from './as-compiled.ts'

const pages = [readProjectFile('README.md'), ...filesIn('docs', /\.md$/)]

function blocksIn(languages: string) {
  return pages.flatMap(({ path, text }) =>
    Array.from(text.matchAll(new RegExp(`^\`\`\`(${languages})\\n(.*?)^\`\`\`$`, 'gms')), (block) => ({
      page: path,
      line: text.slice(0, block.index).split('\n').length,
      language: block[1],
      code: block[2],
    })),
  )
}

const USES_ADDITIONS = `
import { createGate } from 'headgate'
import { ConflictError, createActionClient } from 'headgate/actions'
import { useAction } from 'headgate/react'
import { useAction as useVueAction } from 'headgate/vue'

createGate({ identify: (_request, raw) => ({ id: raw.hostname }) })
// @ts-expect-error: Express's request has no such field
createGate({ limit: 1, cost: ({ raw }) => raw.nothing })
// @ts-expect-error: it is a number
new ConflictError('No.', { details: { inStock: 'two' } })
useAction(createActionClient().action(() => 1)).serverError?.details?.inStock?.toFixed()
useVueAction('/').serverError.value?.details?.inStock?.toFixed()
`

describe('the docs', () => {
  // A block whose first line is a comment with a file name is that file, so that a page's blocks can import each other.
  it('hold TypeScript that compiles against the package', async () => {
    const root = join(projectRoot, '.cache/doc-samples')
    rmSync(root, { recursive: true, force: true })
    const blocks = blocksIn('tsx?|vue')
    for (const { page, line, language, code } of blocks) {
      const folder = join(root, page.replaceAll('/', '-'))
      const named = /^\/\/ ([\w./@+[\]-]+\.tsx?)\b/.exec(code)?.[1]
      const file = join(
        folder,
        named && !existsSync(join(folder, named))
          ? named
          : join(dirname(named ?? ''), `line-${line}.${language === 'vue' ? 'ts' : language}`),
      )
      const toRoot = relative(dirname(file), folder) || '.'
      mkdirSync(dirname(file), { recursive: true })
      writeFileSync(
        file,
        `${asCompiled(page, code).replace(/from '(?:@|~~?)\//g, `from '${toRoot}/`)}\nexport {}\n`,
      )
    }
    const compilerOptions = {
      strict: true,
      noEmit: true,
      target: 'es2023',
      module: 'preserve',
      jsx: 'react-jsx',
      skipLibCheck: true,
      experimentalDecorators: true,
      allowImportingTsExtensions: true,
      types: ['node'],
    }
    const include = ['.', join(projectRoot, 'test/docs/*.d.ts')]
    writeFileSync(join(root, 'tsconfig.json'), JSON.stringify({ compilerOptions, include }))
    expect(blocks.length).toBeGreaterThan(0)
    expect(await runProgram(join(projectRoot, 'node_modules/.bin/tsc'), ['-p', root])).toMatchObject({
      stdout: '',
      code: 0,
    })
  })

  // Such a block changes the types of every other, so it is fenced as `typescript` and compiled apart.
  it("add to the package's types, which then hold from the server to the hooks", async () => {
    const root = join(projectRoot, '.cache/doc-additions')
    rmSync(root, { recursive: true, force: true })
    mkdirSync(root, { recursive: true })
    for (const [index, { code }] of [...blocksIn('typescript'), { code: USES_ADDITIONS }].entries())
      writeFileSync(join(root, `${index}.ts`), code)
    const compilerOptions = {
      strict: true,
      noEmit: true,
      module: 'preserve',
      target: 'es2023',
      skipLibCheck: true,
      types: [],
    }
    writeFileSync(join(root, 'tsconfig.json'), JSON.stringify({ compilerOptions }))
    expect(await runProgram(join(projectRoot, 'node_modules/.bin/tsc'), ['-p', root])).toMatchObject({
      stdout: '',
      code: 0,
    })
  })

  it.each(blocksIn('yaml'))('hold a policy that loads at $page:$line', async ({ code }) => {
    for (const [, name] of code.matchAll(/\$\{(\w+)\}/g))
      vi.stubEnv(name, /URL/.test(name) ? 'https://example.com/' : 'x'.repeat(40))
    const policy = await readPolicyFile(join(scratchFolder({ 'headgate.yaml': code }), 'headgate.yaml'))
    expect(() => createEngine({ ...policy, onWarning: () => {} }, { inMemory: true })).not.toThrow()
  })

  it('link only to files and headings that exist', () => {
    const broken = []
    for (const { path, text } of pages) {
      for (const [, target, anchor] of text
        .replace(/^```.*?^```/gms, '')
        .matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]+))?\)/g)) {
        const file = target ? join(dirname(path), target) : path
        const headings = pages.find((page) => page.path === file)?.text.match(/(?<=^#+ ).*/gm) ?? []
        const slugs = headings.map((heading) =>
          heading
            .toLowerCase()
            .replace(/[^\w -]/g, '')
            .replaceAll(' ', '-'),
        )
        if (!existsSync(join(projectRoot, file)) || (anchor && !slugs.includes(anchor)))
          broken.push(`${path}: ${target}#${anchor ?? ''}`)
      }
    }
    expect(broken).toEqual([])
  })
})
