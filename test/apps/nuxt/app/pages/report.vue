<script setup lang="ts">
const { data } = await useAsyncData('report', async () => 'Private figures')
</script>

<template>
  <h1>{{ data }}</h1>
</template>
