/** Seeds accounts with a published password and, without SMTP_URL, shows all mail at /inbox. */
export const isDemo: boolean = process.env.DEMO === '1'
export const hasLocalInbox: boolean = isDemo && !process.env.SMTP_URL
export const DEMO_PASSWORD = 'demo-password'
