'use server'
import { z } from 'zod'
import { onProperty, propertyAction } from '@/actions/clients'
import { db } from '@/db'
import { documents } from '@/db/tables'
import { notifyBuyer } from '@/lib/data/notifications'
import { text } from '@/lib/fields'
import { DOCUMENT_TYPES, isStaff, MAX_DOCUMENT_BYTES, TOO_LARGE } from '@/lib/terms'

const file = z
  .file('Choose a file.')
  .max(MAX_DOCUMENT_BYTES, TOO_LARGE)
  .mime(DOCUMENT_TYPES, 'Choose a PDF, JPEG or PNG file.')
  .refine(({ name }) => text(150).safeParse(name).success, 'Give the file a shorter, plainer name.')

export const uploadDocument = propertyAction
  .limit('uploads')
  .schema(onProperty.extend({ file }))
  .action(async ({ input: { file }, ctx: { property, user } }) => {
    const content = Buffer.from(await file.arrayBuffer())
    await db.transaction(async (tx) => {
      await tx
        .insert(documents)
        .values({ propertyId: property.id, name: file.name, type: file.type, content })
      if (isStaff(user)) await notifyBuyer(tx, property, `${file.name} has been added.`, '/documents')
    })
  })
