name: stageboot
