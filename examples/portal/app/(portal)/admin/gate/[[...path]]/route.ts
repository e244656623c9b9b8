import { dashboard } from '@/lib/dashboard'

export const GET = dashboard.fetch
export const POST = dashboard.fetch
export const DELETE = dashboard.fetch
