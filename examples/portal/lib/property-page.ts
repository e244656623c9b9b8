import { notFound } from 'next/navigation'
import { requireSession } from '@/lib/auth'
import { type OpenProperty, openProperty } from '@/lib/data/access'
import type { Viewer } from '@/lib/terms'

export interface PropertyPageProps {
  params: Promise<{ id: string }>
}

/** Every page calls this for itself, because Next.js can render a page without its layout. */
export async function propertyPage({
  params,
}: PropertyPageProps): Promise<{ user: Viewer; property: OpenProperty }> {
  const { user } = await requireSession()
  const property = await openProperty(user, (await params).id)
  return property ? { user, property } : notFound()
}
