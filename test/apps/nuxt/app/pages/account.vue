<template>
  <h1>Private account</h1>
</template>
