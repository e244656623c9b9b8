// The portal's vocabulary, shared by the database, the server and the browser.

export const ROLES = ['buyer', 'support', 'admin'] as const
export const ACCOUNT_STATUSES = ['pending', 'active', 'inactive', 'suspended'] as const
export const MILESTONE_STATUSES = ['waiting', 'in progress', 'done'] as const
export const MILESTONES = [
  'Reservation',
  'Documents',
  'Payments',
  'Contract to sell',
  'Deed of sale',
  'Title',
  'Tax declaration',
  'Turnover',
] as const
export const APPOINTMENT_PURPOSES = ['Site visit', 'Signing', 'Turnover inspection'] as const

export type Role = (typeof ROLES)[number]
export type AccountStatus = (typeof ACCOUNT_STATUSES)[number]
export type MilestoneName = (typeof MILESTONES)[number]
export type MilestoneStatus = (typeof MILESTONE_STATUSES)[number]

export const STAFF_ROLES: Role[] = ['support', 'admin']
export const MIN_PASSWORD_LENGTH = 12
export const MAX_DOCUMENT_MB = 4
export const MAX_DOCUMENT_BYTES: number = MAX_DOCUMENT_MB * 1024 * 1024
export const TOO_LARGE: string = `Choose a file of at most ${MAX_DOCUMENT_MB} MB.`
export const DOCUMENT_TYPES: string[] = ['application/pdf', 'image/jpeg', 'image/png']

export interface Viewer {
  id: string
  name: string
  email: string
  role: Role
  twoFactorEnabled: boolean
}

export const isStaff = (viewer: Viewer): boolean => STAFF_ROLES.includes(viewer.role)
