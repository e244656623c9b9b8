-- Builds the modules for the states beside a count, each at most once in a call.
local historyModule, notesModule

function loadHistory()
  if not historyModule then
    historyModule = require('settling.history')
  end
  return historyModule
end

function loadNotes()
  if not notesModule then
    notesModule = require('settling.notes')
  end
  return notesModule
end
