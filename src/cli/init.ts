import { type Command, Option } from 'commander'

/** In the order in which they are looked for: a Next.js app may well use Express or tRPC too. */
export const FRAMEWORKS = [
  'next',
  'nuxt',
  'qwik',
  'nestjs',
  'sveltekit',
  'astro',
  'react-router',
  'fastify',
  'hono',
  'express',
  'koa',
  'h3',
  'trpc',
  'none',
] as const

export type Framework = (typeof FRAMEWORKS)[number]

export function register(program: Command): void {
  program
    .command('init')
    .description("write a starting policy and your framework's hook-up, overwriting nothing")
    .addOption(
      new Option('--framework <name>', 'the framework, if not the one that package.json shows').choices(
        FRAMEWORKS,
      ),
    )
    .action(async (flags: { framework?: Framework }) =>
      (await import('./init/run.ts')).runInit(flags.framework),
    )
}
