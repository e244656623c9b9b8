<script setup lang="ts">
// Every way in which a page calls its own server.
const event = useRequestEvent()
const withHeaders = useRequestFetch()
const { data: first } = await useFetch('/api/items')
const { data: rest } = await useAsyncData('rest', () =>
  Promise.all([
    $fetch('/api/items'),
    $fetch('/api/items', { method: 'POST' }),
    withHeaders('/api/items', { method: 'POST' }),
    event?.$fetch('/api/items'),
  ]),
)
</script>

<template>
  <h1>{{ [first, ...(rest ?? [])].filter((reply) => reply?.items).length }} lists of items</h1>
</template>
