import { defineAction } from 'astro:actions'

export const server = {
  greet: defineAction({ handler: () => 'Hello' }),
  remove: defineAction({ accept: 'form', handler: () => 'Removed' }),
}
