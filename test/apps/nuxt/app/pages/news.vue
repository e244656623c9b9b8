<script setup lang="ts">
const { data } = await useAsyncData('news', async () => 'Fresh news')
</script>

<template>
  <h1>{{ data }}</h1>
</template>
