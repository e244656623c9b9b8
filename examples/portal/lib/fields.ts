import { z } from 'zod'
import { MIN_PASSWORD_LENGTH } from '@/lib/terms'

/** Postgres cannot store the NUL character. */
export const text = (max: number): z.ZodString =>
  z
    .string()
    .trim()
    .min(1, 'Fill this in.')
    .max(max, `Use at most ${max} characters.`)
    .regex(/^[^\0]*$/, 'Use ordinary text.')

export const email = z.string().trim().toLowerCase().max(254).pipe(z.email('Enter an e-mail address.'))

export const password = z.string().min(1, 'Enter your password.').max(128)

export const newPassword = z
  .string()
  .min(MIN_PASSWORD_LENGTH, `Use at least ${MIN_PASSWORD_LENGTH} characters.`)
  .max(128, 'Use at most 128 characters.')

export const amount = z
  .string()
  .trim()
  .regex(/^(?=.*[1-9])\d{1,12}(\.\d{1,2})?$/, 'Enter an amount above zero, such as 2500.50.')
