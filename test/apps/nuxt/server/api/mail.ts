export default defineEventHandler(() => Promise.all([$fetch('/api/_actions/send-mail', { method: 'POST' })]))
