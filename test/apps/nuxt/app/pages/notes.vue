<script setup lang="ts">
import { leave, notesCreate, notesFind, ruled } from '#actions'

const title = ref('')
const { execute, status, data, validationErrors, serverError, retryAfterMs } = useAction(notesCreate)

const { optimisticState, execute: add } = useOptimisticAction(notesCreate, {
  currentState: ref(['first']),
  updateFn: (titles, input) => [...titles, input.title],
})

const limitedByRule = useAction(ruled)
const leaving = useAction(leave)
const plain = useAction<undefined, { name: string }>('/api/open', { method: 'GET' })

const finding = useAction(notesFind)
const { data: found } = await useAsyncData(
  'found',
  async () => (await finding.executeAsync({ page: 2 })).data,
)
</script>

<template>
  <main>
    <input v-model="title" aria-label="Title">
    <button type="button" @click="execute({ title })">Save</button>
    <button type="button" @click="add({ title })">Add</button>
    <button type="button" @click="limitedByRule.execute()">Ruled</button>
    <button type="button" @click="leaving.execute()">Leave</button>
    <button type="button" @click="plain.execute()">Plain</button>
    <p id="status">{{ status }}</p>
    <p id="saved">{{ data?.title }}</p>
    <p id="field">{{ validationErrors?.title?.[0] }}</p>
    <p id="error">{{ serverError?.code }}</p>
    <p id="wait">{{ Math.ceil(retryAfterMs / 1000) }}</p>
    <p id="titles">{{ optimisticState.join() }}</p>
    <p id="ruled">{{ limitedByRule.serverError.value?.code ?? limitedByRule.status.value }}</p>
    <p id="plain">{{ plain.data.value?.name }}</p>
    <p id="found">{{ found?.page }}</p>
  </main>
</template>
