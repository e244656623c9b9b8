export { proxy as middleware } from './lib/auth.js'
export const config = { runtime: 'nodejs', matcher: ['/', '/((?!_next/static|_next/image|favicon.ico).*)'] }
