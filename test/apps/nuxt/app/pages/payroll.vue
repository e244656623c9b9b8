<template>
  <Payroll />
</template>
