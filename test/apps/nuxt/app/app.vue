<script setup lang="ts">
onMounted(() => document.body.setAttribute('data-hydrated', ''))
</script>

<template>
  <NuxtPage />
</template>
