'use client'
import type { ReactNode } from 'react'
import { Field } from '@/components/field'
import { DOCUMENT_TYPES, MAX_DOCUMENT_BYTES, MAX_DOCUMENT_MB, TOO_LARGE } from '@/lib/terms'

/** The action checks the size too, but Next.js turns a very large body away before that, without a reason. */
export function DocumentField(): ReactNode {
  return (
    <Field
      label={`PDF, JPEG or PNG, up to ${MAX_DOCUMENT_MB} MB`}
      name="file"
      type="file"
      accept={DOCUMENT_TYPES.join()}
      onChange={({ target }) => {
        const input = target as HTMLInputElement
        input.setCustomValidity((input.files?.[0]?.size ?? 0) > MAX_DOCUMENT_BYTES ? TOO_LARGE : '')
      }}
    />
  )
}
