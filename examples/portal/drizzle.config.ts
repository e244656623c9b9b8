import { defineConfig } from 'drizzle-kit'

export default defineConfig({
  dialect: 'postgresql',
  schema: ['./db/auth-tables.ts', './db/tables.ts'],
  out: './db/migrations',
  casing: 'snake_case',
})
