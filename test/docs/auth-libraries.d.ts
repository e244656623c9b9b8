// Named by the recipes in docs/auth.md, and not installed.
declare module 'next-auth/jwt'
declare module '@clerk/backend'
