<script>
import { onMount } from 'svelte'
import { enhance } from '$app/forms'
import { greet, remove } from '../calls.remote'

const { data, form } = $props()
let said = $state('')
onMount(() => {
  document.body.id = 'ready'
})

async function call() {
  said = await greet().catch(({ status, body }) => `${status} ${body.message}`)
}
</script>

<h1>{data.name}</h1>
<a href="/account">Account</a>
<a href="/other?counted">Counted</a>
<form method="POST" action="/other?/save&counted" use:enhance><button type="submit">Save</button></form>
<form method="POST" action="/account?/save" use:enhance><button type="submit">Private</button></form>
<form {...remove}></form>
<button type="button" onclick={call}>Call</button>
<output>{said}{form?.saved}</output>
