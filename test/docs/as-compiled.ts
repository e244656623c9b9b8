import { join } from 'node:path'
import { projectRoot } from '../support/cli.ts'
import { readProjectFile } from '../support/sources.ts'

const NUXT_IMPORTS = 'test/docs/nuxt-imports.ts'
const autoImported = readProjectFile(NUXT_IMPORTS).text.match(/(?<=^export (?:\{|declare \w+) )\w+/gm) ?? []
const pathOf = (file: string) => JSON.stringify(join(projectRoot, file))

/** Adds what Nuxt would: auto-imports, and for each name from `#actions` a reference to the page's file for it. */
function withNuxt(code: string) {
  const names = autoImported.filter((name) => !code.includes(`import { ${name} }`))
  const script = code.replace(/^import \{ (\w+) \} from '#actions'$/gm, (_, name: string) => {
    const file = name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)
    const types = `import(${pathOf('dist/client/vue/reference.js')})`
    return `declare const ${name}: ${types}.ReferenceTo<typeof import('./server/actions/${file}.ts').default>`
  })
  return `${script}\nimport { ${names.join(', ')} } from ${pathOf(NUXT_IMPORTS)}`
}

/** A page's sample as the TypeScript that its framework would see. Of a Vue component that is the script. */
export function asCompiled(page: string, code: string) {
  const script = /^<script setup lang="ts">(.*?)<\/script>/s.exec(code)?.[1] ?? code
  // h3 2 is installed under another name, beside h3 1.
  return page === 'docs/nuxt.md' ? withNuxt(script) : script.replace(/(\bH3\b.* from )'h3'/, "$1'h3v2'")
}
