export default defineEventHandler(() => ({ items: ['hat'] }))
