import middleware from './lib/middleware.js'

export default middleware

export const config = { matcher: '/((?!_next/static|solo).*)' }
