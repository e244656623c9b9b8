import { handlers } from '@/lib/auth'

// Only sign-in links and providers' callbacks come here. Every POST is an action in actions/.
export const { GET } = handlers
